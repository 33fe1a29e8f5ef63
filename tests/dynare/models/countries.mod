@#define countries = ["se", "no", "dk"]
@#ifndef lags
  @#define lags = 2
@#endif
@#for c in countries
var y_@{c}; varexo e_@{c}; parameters rho_@{c};
@#endfor
@#for i in 1:length(countries)
rho_@{countries[i]} = @{i/10};
@#endfor
model(linear);
@#for c in countries
  @#include "country.inc"
@#endfor
end;
Sigma_e = [1 0.5 0; (2*2) -0.3; 0.25];
stoch_simul;
