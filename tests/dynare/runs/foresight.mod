// Compared: endo_simul
@#include "economy.inc"
shocks; var e; periods 1:2 4; values 0.2 -0.1; end;
perfect_foresight_setup(periods=12);
perfect_foresight_solver(tolf=1e-11, tolx=1e-11);
