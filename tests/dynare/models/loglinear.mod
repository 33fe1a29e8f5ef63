// Newton's method, a shock with a mean, a static equation that picks one of many steady states, and logs.
var c k price;
varexo z;
parameters alpha beta;
alpha = 0.3; beta = 0.96;
model;
  1/c = beta/c(+1)*(alpha*z(+1)*k^(alpha-1) + 0.9);
  c + k = z*k(-1)^alpha + 0.9*k(-1);
  [dynamic] price = price(-1)*c/c(-1)*z/1.2;
  [static] price = 2*c;
end;
initval; z = 1.2; k = 3; c = k/2; price = 3; end;
shocks; var z; stderr 0.01; end;
stoch_simul(order=1, loglinear);
