var y p r; varexo u; parameters beta; beta = 0.99;
model(linear);
  y = y(+1) - (r - p(+1));
  p = beta*(0.7*p(+1) + 0.3*p(-1)) + 0.1*y + u;
end;
shocks; var u; stderr 0.5; end;
planner_objective p^2 + 0.25*y^2;
