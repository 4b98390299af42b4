"""pipeline.onnx: a causal model as one graph, from raw samples to probabilities.

No step is written a second time for it. Filters, views and the ensemble's vote run as they always
do, on an array that records each of NumPy's operations as a node of ONNX.
"""
