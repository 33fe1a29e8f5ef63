// Compared: mean var variance_decomposition
@#include "economy.inc"
stoch_simul(order=1, irf=0, hp_filter=1600) y p;
