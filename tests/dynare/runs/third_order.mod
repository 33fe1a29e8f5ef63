// Compared: mean dr.ghxxx dr.ghxss dr.ghuss dr.ghxuu
@#include "economy.inc"
stoch_simul(order=3, irf=0, pruning);
