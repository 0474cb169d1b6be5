"""The stochastic model: sigmas, weights, matrices and covariance functions.

May import `points`.
"""
