"""Convex solvers that the strategies share: waterfilling, quadratic programs and the lower bound."""
