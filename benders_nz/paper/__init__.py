"""The five experiments of Ferris and Philpott, *Renewable electricity capacity planning with uncertainty at multiple
scales*. Each module keeps the paper's figures beside the code that computes ours, and no solve reads them."""
