"""How an edge advances and roughens over a series: observables, exponents and universality classes."""
