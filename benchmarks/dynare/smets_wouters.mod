// Smets and Wouters (2007) at the authors' mode: the model of models/smets_wouters.py, for Dynare.
// The scripts that run it append their own commands.

@#define economies = ["", "_flex"]
@#for s in economies
var y@{s} c@{s} inv@{s} q@{s} ks@{s} z@{s} k@{s} rk@{s} mc@{s} mrs@{s} l@{s} w@{s} rr@{s};
@#endfor
var pinf r a b g u_i u_r u_p u_w dy dc dinve dw labobs pinfobs robs;
varexo e_a e_b e_g e_i e_r e_p e_w;
parameters sd_a sd_b sd_g sd_i sd_r sd_p sd_w rho_a rho_b rho_g rho_i rho_r rho_p rho_w mu_p mu_w varphi
    sigma_c h xi_w sigma_l xi_p iota_w iota_p psi phi_p r_pi rho r_y r_dy pi_bar beta_bar l_bar gamma_bar
    rho_ga alpha delta lambda_w g_y eps_p eps_w;

sd_a = 0.45178828166212176;
sd_b = 0.24246070101377046;
sd_g = 0.5200103192082884;
sd_i = 0.45010690608083065;
sd_r = 0.23983932548400175;
sd_p = 0.141123850778673;
sd_w = 0.24439160123349973;
rho_a = 0.9587740953362461;
rho_b = 0.18243934512556007;
rho_g = 0.9761614150464989;
rho_i = 0.7095693238736019;
rho_r = 0.1271314763130675;
rho_p = 0.9038073405580113;
rho_w = 0.9718537740244471;
mu_p = 0.7448718466831306;
mu_w = 0.8881459266182488;
varphi = 5.488197009060616;
sigma_c = 1.3951928979514387;
h = 0.7124006351787524;
xi_w = 0.737541323772002;
sigma_l = 1.9198838416864004;
xi_p = 0.6562662602975502;
iota_w = 0.5919983094973862;
iota_p = 0.22835401911534914;
psi = 0.5472131292389921;
phi_p = 1.6149795879763305;
r_pi = 2.029467403441132;
rho = 0.8153248720213849;
r_y = 0.08468690532858184;
r_dy = 0.22292570806394757;
pi_bar = 0.8179822205381722;
beta_bar = 0.16065411471321542;
l_bar = -0.10306516698580762;
gamma_bar = 0.43202637481051603;
rho_ga = 0.5261212194708431;
alpha = 0.19280045641815527;
delta = 0.025; lambda_w = 1.5; g_y = 0.18; eps_p = 10; eps_w = 10;

model(linear);
# growth = 1 + gamma_bar/100;
# discount = 1/(1 + beta_bar/100);
# bg = discount*growth^(1 - sigma_c);
# rk_ss = growth^sigma_c/discount - (1 - delta);
# w_ss = (alpha^alpha*(1 - alpha)^(1 - alpha)/(phi_p*rk_ss^alpha))^(1/(1 - alpha));
# k_y = phi_p*((1 - alpha)/alpha*rk_ss/w_ss)^(alpha - 1);
# i_k = 1 - (1 - delta)/growth;
# i_y = i_k*growth*k_y;
# c_y = 1 - g_y - i_y;
# hg = h/growth;
# c_l = (sigma_c - 1)*(1 - alpha)/alpha*rk_ss*k_y/(c_y*lambda_w*sigma_c*(1 + hg));
# c_r = (1 - hg)/(sigma_c*(1 + hg));
# q_1 = (1 - delta)/(rk_ss + 1 - delta);
# s_p = (1 - xi_p)*(1 - bg*xi_p)/(xi_p*((phi_p - 1)*eps_p + 1));
# s_w = (1 - xi_w)*(1 - bg*xi_w)/(xi_w*((lambda_w - 1)*eps_w + 1));
# r_bar = 100*((1 + pi_bar/100)*growth^sigma_c/discount - 1);

@#for s in economies
y@{s} = c_y*c@{s} + i_y*inv@{s} + rk_ss*k_y*z@{s} + g;
c@{s} = (hg*c@{s}(-1) + c@{s}(+1))/(1 + hg) + c_l*(l@{s} - l@{s}(+1)) - c_r*rr@{s} + b;
inv@{s} = (inv@{s}(-1) + bg*inv@{s}(+1) + q@{s}/(growth^2*varphi))/(1 + bg) + u_i;
q@{s} = q_1*q@{s}(+1) + (1 - q_1)*rk@{s}(+1) - rr@{s} + b/c_r;
y@{s} = phi_p*(alpha*ks@{s} + (1 - alpha)*l@{s} + a);
ks@{s} = k@{s}(-1) + z@{s};
z@{s} = (1 - psi)/psi*rk@{s};
k@{s} = (1 - i_k)*k@{s}(-1) + i_k*(inv@{s} + growth^2*varphi*u_i);
rk@{s} = w@{s} + l@{s} - ks@{s};
mc@{s} = alpha*rk@{s} + (1 - alpha)*w@{s} - a;
mrs@{s} = sigma_l*l@{s} + (c@{s} - hg*c@{s}(-1))/(1 - hg);
@#endfor

mc_flex = 0;
w_flex = mrs_flex;
rr = r - pinf(+1);
pinf = (iota_p*pinf(-1) + bg*pinf(+1) + s_p*mc)/(1 + bg*iota_p) + u_p;
w = (w(-1) + bg*(w(+1) + pinf(+1)) - (1 + bg*iota_w)*pinf + iota_w*pinf(-1) + s_w*(mrs - w))/(1 + bg) + u_w;
r = rho*r(-1) + (1 - rho)*(r_pi*pinf + r_y*(y - y_flex)) + r_dy*(y - y_flex - y(-1) + y_flex(-1)) + u_r;
a = rho_a*a(-1) + sd_a*e_a;
b = rho_b*b(-1) + sd_b*e_b;
g = rho_g*g(-1) + sd_g*e_g + rho_ga*sd_a*e_a;
u_i = rho_i*u_i(-1) + sd_i*e_i;
u_r = rho_r*u_r(-1) + sd_r*e_r;
u_p = rho_p*u_p(-1) + sd_p*(e_p - mu_p*e_p(-1));
u_w = rho_w*u_w(-1) + sd_w*(e_w - mu_w*e_w(-1));

dy = gamma_bar + y - y(-1);
dc = gamma_bar + c - c(-1);
dinve = gamma_bar + inv - inv(-1);
dw = gamma_bar + w - w(-1);
labobs = l_bar + l;
pinfobs = pi_bar + pinf;
robs = r_bar + r;
end;

steady_state_model;
dy = gamma_bar; dc = gamma_bar; dinve = gamma_bar; dw = gamma_bar;
labobs = l_bar;
pinfobs = pi_bar;
robs = pi_bar + 100*(1 + pi_bar/100)*((1 + gamma_bar/100)^sigma_c*(1 + beta_bar/100) - 1);
end;

shocks;
var e_a = 1; var e_b = 1; var e_g = 1; var e_i = 1; var e_r = 1; var e_p = 1; var e_w = 1;
end;

varobs dy dc dinve dw labobs pinfobs robs;

estimated_params;
sd_a, 0.45178828166212176, 0.01, 3.0, inv_gamma_pdf, 0.1, 2.0;
sd_b, 0.24246070101377046, 0.025, 5.0, inv_gamma_pdf, 0.1, 2.0;
sd_g, 0.5200103192082884, 0.01, 3.0, inv_gamma_pdf, 0.1, 2.0;
sd_i, 0.45010690608083065, 0.01, 3.0, inv_gamma_pdf, 0.1, 2.0;
sd_r, 0.23983932548400175, 0.01, 3.0, inv_gamma_pdf, 0.1, 2.0;
sd_p, 0.141123850778673, 0.01, 3.0, inv_gamma_pdf, 0.1, 2.0;
sd_w, 0.24439160123349973, 0.01, 3.0, inv_gamma_pdf, 0.1, 2.0;
rho_a, 0.9587740953362461, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
rho_b, 0.18243934512556007, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
rho_g, 0.9761614150464989, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
rho_i, 0.7095693238736019, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
rho_r, 0.1271314763130675, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
rho_p, 0.9038073405580113, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
rho_w, 0.9718537740244471, 0.001, 0.9999, beta_pdf, 0.5, 0.2;
mu_p, 0.7448718466831306, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
mu_w, 0.8881459266182488, 0.01, 0.9999, beta_pdf, 0.5, 0.2;
varphi, 5.488197009060616, 2.0, 15.0, normal_pdf, 4.0, 1.5;
sigma_c, 1.3951928979514387, 0.25, 3.0, normal_pdf, 1.5, 0.375;
h, 0.7124006351787524, 0.001, 0.99, beta_pdf, 0.7, 0.1;
xi_w, 0.737541323772002, 0.3, 0.95, beta_pdf, 0.5, 0.1;
sigma_l, 1.9198838416864004, 0.25, 10.0, normal_pdf, 2.0, 0.75;
xi_p, 0.6562662602975502, 0.5, 0.95, beta_pdf, 0.5, 0.1;
iota_w, 0.5919983094973862, 0.01, 0.99, beta_pdf, 0.5, 0.15;
iota_p, 0.22835401911534914, 0.01, 0.99, beta_pdf, 0.5, 0.15;
psi, 0.5472131292389921, 0.01, 1.0, beta_pdf, 0.5, 0.15;
phi_p, 1.6149795879763305, 1.0, 3.0, normal_pdf, 1.25, 0.125;
r_pi, 2.029467403441132, 1.0, 3.0, normal_pdf, 1.5, 0.25;
rho, 0.8153248720213849, 0.5, 0.975, beta_pdf, 0.75, 0.1;
r_y, 0.08468690532858184, 0.001, 0.5, normal_pdf, 0.125, 0.05;
r_dy, 0.22292570806394757, 0.001, 0.5, normal_pdf, 0.125, 0.05;
pi_bar, 0.8179822205381722, 0.1, 2.0, gamma_pdf, 0.625, 0.1;
beta_bar, 0.16065411471321542, 0.01, 2.0, gamma_pdf, 0.25, 0.1;
l_bar, -0.10306516698580762, -10.0, 10.0, normal_pdf, 0.0, 2.0;
gamma_bar, 0.43202637481051603, 0.1, 0.8, normal_pdf, 0.4, 0.1;
rho_ga, 0.5261212194708431, 0.01, 2.0, normal_pdf, 0.5, 0.25;
alpha, 0.19280045641815527, 0.01, 1.0, normal_pdf, 0.3, 0.05;
end;
