# Temporal's dynamic settings. On one node, partitions of a task queue only add hops.
matching.numTaskqueueReadPartitions:
  - value: 1
matching.numTaskqueueWritePartitions:
  - value: 1
# Organisations take turns in a task queue's backlog.
matching.enableFairness:
  - value: true
