// Adolfson (2001) at the defaults of models/adolfson, under a simple rule. Scripts append their own commands.

var pic pi_d pi_m y de i di q wedge y_star i_star pi_star cost_push risk_premium demand;
varexo e_y_star e_i_star e_pi_star e_cost_push e_risk_premium e_demand;
parameters c_i c_pi c_y c_de;
c_i = 0.8; c_pi = 0.5; c_y = 0.1; c_de = 0;

model(linear);
pi_m = 0.99*pi_m(+1) + wedge/0.5;
pi_d = 0.99*pi_d(+1) + (0.8*y + 0.1*q)/10 + cost_push;
pic = 0.7*pi_d + 0.3*pi_m;
y = 0.7*(0.3*6*q - 0.5*(5*i_star + 2*pi_star + 2*y_star + 5*risk_premium - wedge - 0.7*q))
    + 0.3*(6*(wedge + q) + 0.9*y_star) + 5*demand;
i - i_star = de(+1) + risk_premium;
q = q(-1) + pi_m - pi_d;
wedge = wedge(-1) + pi_star + de - pi_m;
i = c_i*i(-1) + c_pi*pic + c_y*y + c_de*de;
di = i - i(-1);
y_star = 0.8*y_star(-1) + e_y_star;
pi_star = 0.8*pi_star(-1) + e_pi_star;
i_star = 0.8*i_star(-1) + 0.2*(1.5*pi_star + 0.5*y_star) + e_i_star;
cost_push = 0.8*cost_push(-1) + e_cost_push;
demand = 0.8*demand(-1) + e_demand;
risk_premium = 0.8*risk_premium(-1) + e_risk_premium;
end;

shocks;
var e_y_star = 1; var e_i_star = 1; var e_pi_star = 1; var e_cost_push = 1; var e_risk_premium = 1; var e_demand = 1;
end;
