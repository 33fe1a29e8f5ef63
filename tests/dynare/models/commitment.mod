@#include "policy.inc"
planner_objective -(pi^2 + weight*x^2)/2;
ramsey_model(planner_discount=beta, instruments=(i));
stoch_simul(order=1);
