"""Write the edge list that the image carries for a rehearsal: python example_graph.py FILE"""

import sys

import networkx

graph = networkx.powerlaw_cluster_graph(20_000, 4, 0.3, seed=0)
networkx.write_edgelist(graph, sys.argv[1], data=False)
