# A search as a KubeRay job. This example has never been run.
# It needs KubeRay 1.6, a volume with the study and its data, and an image with evosearch.
# To keep the head from asking cloud metadata services where it runs, the image's home folder
# must hold a file ray_bootstrap_config.yaml whose content is {}.
apiVersion: ray.io/v1
kind: RayJob
metadata: {name: evosearch}
spec:
  entrypoint: evosearch run /data/study.toml --out /data/out --set compute.wait_minutes=10
  backoffLimit: 3  # a retry resumes the run
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions: {mode: token}
    headGroupSpec:
      rayStartParams: {num-cpus: "0", disable-usage-stats: "true"}
      template:
        spec:
          containers:
            - name: head
              image: YOUR_IMAGE
              env: [{name: RAY_USAGE_STATS_REPORT_URL, value: "http://127.0.0.1:1"}]
              resources: {limits: {cpu: 2, memory: 8Gi}}
              volumeMounts: [{name: data, mountPath: /data}]
          volumes: [{name: data, persistentVolumeClaim: {claimName: YOUR_VOLUME}}]
    workerGroupSpecs:
      - groupName: workers
        replicas: 4
        maxReplicas: 4
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: YOUR_IMAGE
                resources: {limits: {cpu: 8, memory: 16Gi}}
