// Compared: var irfs
@#include "economy.inc"
stoch_simul(order=1, irf=3, relative_irf, bandpass_filter=[6 32]) y r;
