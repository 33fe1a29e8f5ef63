"""The samplers. Each turns a `Problem` into `Sampled` draws, and can go on from a `Checkpoint`.

- `_chains` warms up and runs Markov chains, whose state is in `_chain_state`. `_smc` tempers particles.
- `_transitions` has one step of NUTS and of Metropolis, `_leapfrog` the integrator, and `_numpyro` the tree.
- `_map` is the change of coordinates in which NUTS moves. `_whitening` fits a linear one, and `_map_fit` a bent one
  by the divergence in `_fisher`.
"""
