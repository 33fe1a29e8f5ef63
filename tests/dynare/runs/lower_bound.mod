// Compared: occbin.simul.piecewise
var y p r shadow d; varexo e; parameters floor; floor = -0.5;
model;
  d = 0.7*d(-1) + e;
  y = y(+1) - 0.5*(r - p(+1)) + d;
  p = 0.99*p(+1) + 0.05*y;
  shadow = 0.5*shadow(-1) + 0.9*p + 0.2*y;
  [name='rule', relax='zlb'] r = shadow;
  [name='rule', bind='zlb'] r = floor;
end;
occbin_constraints; name 'zlb'; bind shadow <= floor; end;
steady_state_model; y = 0; p = 0; r = 0; shadow = 0; d = 0; end;
shocks(surprise); var e; periods 1 3; values -0.7 -0.2; end;
occbin_setup;
occbin_solver(simul_periods=12);
