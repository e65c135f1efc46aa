"""Simulated annealing of an order: `anneal` has the schedule, and `metropolis` the moves."""

from .anneal import MOST_NODES, anneal, node_count

__all__ = ["MOST_NODES", "anneal", "node_count"]
