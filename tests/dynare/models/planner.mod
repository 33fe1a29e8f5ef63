// A nonlinear Ramsey problem, with a lead and a lag in the constraints.
var c k a q;
varexo e;
parameters alpha beta;
alpha = 0.3; beta = 0.96;
model;
  c + k = exp(a)*k(-1)^alpha + 0.9*k(-1);
  q = 0.5*q(+1)*c/c(+1) + 0.1*c;
  a = 0.8*a(-1) + e;
end;
initval; k = 3; c = 1; q = 0.2; end;
shocks; var e; stderr 0.01; end;
planner_objective log(c) - q^2;
ramsey_model(planner_discount=beta);
stoch_simul(order=1);
