# Temporal's dynamic settings. On one node a new search attribute can be used at once, and
# partitions of a task queue only add hops.
system.forceSearchAttributesCacheRefreshOnRead:
  - value: true
matching.numTaskqueueReadPartitions:
  - value: 1
matching.numTaskqueueWritePartitions:
  - value: 1
# Organisations take turns in a task queue's backlog.
matching.enableFairness:
  - value: true
