@#include "policy.inc"
planner_objective pi^2 + weight*x^2;
discretionary_policy(planner_discount=beta, instruments=(i));
