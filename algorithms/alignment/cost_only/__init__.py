"""Stand-ins that let the schemes run unchanged on sizes alone.

Letters are `Span`s, which know where in their sequence they lie, and borders are `Sized`. The classes that would call
kernels charge the same work, compute nothing, and ask a `Guide` where the best path goes.
"""
