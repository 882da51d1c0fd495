"""How an alignment is spread over ranks.

A scheme is called on every rank as `scheme(comm, problem, pair)`. Only rank 0 has the pair, and only it gets the path.
There are never more ranks than columns, nor more than one for `serial`.
"""
