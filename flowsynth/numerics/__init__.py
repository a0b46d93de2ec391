"""Differentiable calculations: CasADi algebra with numerical operations in between."""
