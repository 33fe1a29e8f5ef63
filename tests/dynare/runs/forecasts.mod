// Compared: forecast.Mean conditional_forecast.cond.Mean.y conditional_forecast.cond.Mean.p @1e-6
@#include "economy.inc"
shocks; var e; stderr 1e-8; var u; stderr 1e-8; var v; stderr 1e-8; end;  // Dynare averages draws
histval; y(0) = 2.4; d(0) = 0.2; d(-1) = 0.1; p(0) = 1; r(0) = 3; end;
stoch_simul(order=1, irf=0, nomoments);
forecast(periods=6);
conditional_forecast_paths; var r; periods 1:2 3; values 3.5 3.2; end;
conditional_forecast(parameter_set=calibration, controlled_varexo=(v), periods=6, replic=200);
