// Compared: osr.objective_function osr.optim_params @1e-4
@#include "economy.inc"
optim_weights; p 1; y 0.3; r 0.5; y, p 0.1; end;
osr_params phi;
osr(order=1, irf=0, optim=('TolFun', 1e-12));
