"""Little Ball of Fur's side of simulation.py, run by the Python of its own environment.

It reads `METHOD BACKEND BUDGET SEED` lines and answers each with the CPU seconds of one sample.
"""

import gc
import sys
import time

import littleballoffur
import networkit
import networkx
import numpy as np

SAMPLERS = {
    "bfs": littleballoffur.BreadthFirstSearchSampler,
    "rw": littleballoffur.RandomWalkSampler,
    "mhrw": littleballoffur.MetropolisHastingsRandomWalkSampler,
}


def main() -> None:
    graph = networkx.Graph(np.load(sys.argv[1]).tolist())
    networkit.setNumberOfThreads(1)
    graphs = {"networkx": graph, "networkit": networkit.Graph(len(graph))}
    for tail, head in graph.edges:
        graphs["networkit"].addEdge(tail, head)
    # Otherwise the rival would be charged for collections that only scan the input graph.
    gc.freeze()
    for line in sys.stdin:
        method, backend, budget, seed = line.split()
        sampler = SAMPLERS[method](number_of_nodes=int(budget), seed=int(seed))
        began = time.process_time()
        sampler.sample(graphs[backend])
        print(time.process_time() - began, flush=True)


if __name__ == "__main__":
    main()
