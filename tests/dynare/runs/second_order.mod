// Compared: mean var dr.ghxx dr.ghuu dr.ghxu dr.ghs2
@#include "economy.inc"
stoch_simul(irf=0, pruning);
