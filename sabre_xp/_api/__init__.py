"""The public functions `sabre` and `similarity`, and the way from their input to a result.

`plan` picks the method and checks the memory. `matrix` runs the method, and `solver` takes its
exact cases and its unlinked `groups` first. `table` orders a table by way of a `sample` of its
rows. `heat_map` goes on to a path or to clusters. `results` makes the `Seriation`.
"""
