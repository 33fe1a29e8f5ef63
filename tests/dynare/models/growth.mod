/* A growth model that uses most of what an equation can hold. */
var y $y$ (long_name='Output; in goods'), c, k, h, a, g, survey, odd;
varexo e_a ${\varepsilon^a}$ e_g e_news;
parameters alpha beta delta psi rho hours;
predetermined_variables k;

annual_rate = 4; quarters = 4;      % helpers
alpha = 1/3;
beta = (1 + annual_rate/100)^(-1/quarters);
delta = 2.5d-2;
rho = .9;
hours = 0.3;
if annual_rate > 5
    rho = 0.1;
end

model;
  # next_return = alpha*y(+1)/k(+1) + 1 - delta;
  [name='Euler equation']
  1/c = beta*next_return/c(1);
  [name='labour'] psi*c/(1-h) = (1-alpha)*y/h;
  y = exp(a)*k^alpha*h^(1-alpha);   // production
  k(+1) - (1-delta)*k - y + c + g*STEADY_STATE(y);
  a = rho*a(-1) - 0.1*a(-3) + e_a + e_news(-2);
  g = 0.5*g(-1) + e_g;
  survey = EXPECTATION(-2)(ln(y(+1))) + log(c(+3)/c);
  odd = -h^2 + 2^-h*3 + normcdf(a, 0.1, 2) + normpdf(g + 1) + erf(a) + max(y, 0) + min(c, 100) + abs(-h)
      + (y > 0)*sqrt(c) + log10(y) + cbrt(h) + atan(a) + sign(c)*cos(h) + 8/4/2*a - 1 - 1;
end;

steady_state_model;
  h = hours;
  ratio = (alpha/(1/beta - 1 + delta))^(1/(1-alpha));
  k = ratio*h;
  y = ratio^alpha*h;
  c = y - delta*k;
  psi = (1-alpha)*y/h*(1-h)/c;
  survey = log(y);
  odd = -(h^2) + 3/2^h + normcdf(-0.05) + normpdf(1) + y + c + h + sqrt(c) + log10(y) + h^(1/3) + cos(h) - 2;
end;

shocks;
  var e_a; stderr 0.01;
  var e_g = 0.02^2;
  var e_news = 0.005^2;
  corr e_g, e_a = -0.4;
  var e_g, e_news = 3e-5;
end;

steady; check;
stoch_simul(order=1, irf=20, irf_shocks=(e_a, e_g), conditional_variance_decomposition=[1 4]) y, c;
rho = 0.2;
stoch_simul(order=1);
