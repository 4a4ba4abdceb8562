"""Two searches on k matrices of size n: the norms by level, and the joint spectral radius.

Engines schedule the kernels in short slices. They know no `Mask` and word no message.
"""
