site_name: evosearch
site_description: Evolutionary architecture search for transfer learning on biosignals
site_dir: out/manual
use_directory_urls: false  # so that the pages open from the disk too
theme:
  name: readthedocs
  highlightjs: false  # which would be loaded from another site
extra_css: [site.css]
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn
nav:
  - Home: index.md
  - Tutorial: tutorial.md
  - Guides: [clusters.md, export.md, ablation.md]
  - Setting up: [data.md, study.md, search-spaces.md, own-networks.md]
  - Running: [search.md, compute.md, run-folder.md]
  - Models: [models.md, live.md]
  - Analyses: [explain.md, adaptation.md, nested.md]
  - Interfaces: [commands.md, python.md, API: api.md]
  - Evidence: [results.md, speed.md, papers.md, references.md]
  - Developing: [contributing.md, architecture.md]
