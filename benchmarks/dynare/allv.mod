// Adolfson, Laseen, Linde and Villani (2007) at the published mode: the model of models/allv, for Dynare.
// The scripts that run it append their own commands. Here i, E, psi, beta and alpha are inv, emp, psi_z, bet, alph.

var pi_d pi_mc pi_mi pi_x pi_c v_d v_mc v_mi v_x v_w mc_d mc_mc mc_mi mc_x w H c inv c_d c_m i_d i_m ex imp y psi_z
    Q kbar k u rk R Rf dS x a p_mc p_mi p_c p_i p_x p_f q m gm gz tfp ups zs zc zh rp ld lmc lmi lx pibar tk tw ty
    tc g pi_s y_s R_s emp o_pi o_dw o_dc o_di o_x o_R o_E o_dy o_dex o_dimp o_pic o_pii o_dys o_pis o_Rs;
varexo e_gz e_tfp e_ups e_zs e_zc e_zh e_rp e_ld e_lmc e_lmi e_lx e_pibar e_R e_tk e_tw e_ty e_tc e_g e_pis e_ys
    e_Rs;
parameters xi_w xi_d xi_mc xi_mi xi_x xi_e kappa_w kappa_d kappa_mc kappa_mi kappa_x lambda_d_net lambda_mc_net lambda_mi_net S2
    b eta_i_net eta_f_net mu_z tau_k tau_w phi_a rho_gz rho_tfp rho_ups rho_zs rho_zc rho_zh rho_rp rho_lmc rho_lmi rho_lx
    sd_gz sd_tfp sd_ups sd_zs sd_zc sd_zh sd_rp sd_ld sd_lmc sd_lmi sd_lx sd_R sd_pibar rho_R r_pi r_dpi r_x r_y
    r_dy bet alph delta eta_c omega_c omega_i sigma_a sigma_L lambda_w nu mu tau_y tau_c g_r rho_pibar A_L A_q
    sigma_q phi_s rho_ld;

xi_w = 0.697; xi_d = 0.883; xi_mc = 0.463; xi_mi = 0.74; xi_x = 0.639; xi_e = 0.792; kappa_w = 0.516;
kappa_d = 0.212; kappa_mc = 0.161; kappa_mi = 0.187; kappa_x = 0.139; lambda_d_net = 0.168; lambda_mc_net = 0.619;
lambda_mi_net = 0.226; S2 = 8.732; b = 0.69; eta_i_net = 0.669; eta_f_net = 0.460; mu_z = 1.005; tau_k = 0.137;
tau_w = 0.186; phi_a = 0.145; rho_gz = 0.723; rho_tfp = 0.909; rho_ups = 0.75; rho_zs = 0.993; rho_zc = 0.935;
rho_zh = 0.675; rho_rp = 0.991; rho_lmc = 0.978; rho_lmi = 0.974; rho_lx = 0.894; sd_gz = 0.13; sd_tfp = 0.452;
sd_ups = 0.424; sd_zs = 0.203; sd_zc = 0.151; sd_zh = 0.095; sd_rp = 0.13; sd_ld = 0.13; sd_lmc = 2.548;
sd_lmi = 0.292; sd_lx = 0.977; sd_R = 0.133; sd_pibar = 0.044; rho_R = 0.874; r_pi = 1.71; r_dpi = 0.317;
r_x = -0.009; r_y = 0.078; r_dy = 0.116; bet = 0.999; alph = 0.29; delta = 0.013; eta_c = 5.0; omega_c = 0.31;
omega_i = 0.55; sigma_a = 1000000.0; sigma_L = 1.0; lambda_w = 1.05; nu = 1.0; mu = 1.01; tau_y = 0.1771;
tau_c = 0.1249; g_r = 0.2037; rho_pibar = 0.975; A_L = 7.5; A_q = 0.3776; sigma_q = 10.62; phi_s = 0.0;
rho_ld = 0.0;

model(linear);
// Dynare 5.3 cannot shift an inverse gamma prior to these means, so it estimates the excess over one.
#lambda_d = 1 + lambda_d_net;
#lambda_mc = 1 + lambda_mc_net;
#lambda_mi = 1 + lambda_mi_net;
#eta_i = 1 + eta_i_net;
#eta_f = 1 + eta_f_net;
#pi_ss = mu/mu_z;
#R_ss = (mu - tau_k*bet)/((1 - tau_k)*bet);
#Rf_ss = 1 + nu*(R_ss - 1);
#pc_ss = (1 - omega_c + omega_c*lambda_mc^(1 - eta_c))^(1/(1 - eta_c));
#pinv_ss = (1 - omega_i + omega_i*lambda_mi^(1 - eta_i))^(1/(1 - eta_i));
#rk_ss = pinv_ss*(mu_z - bet*(1 - delta))/((1 - tau_k)*bet);
#w_ss = (1 - alph)*lambda_d^(-1/(1 - alph))*(alph/rk_ss)^(alph/(1 - alph))/Rf_ss;
#kH = alph/(1 - alph)*mu_z*w_ss*Rf_ss/rk_ss;
#yH = (kH/mu_z)^alph/lambda_d;
#ik = 1 - (1 - delta)/mu_z;
#cd_c = (1 - omega_c)*pc_ss^eta_c;
#cm_c = omega_c*(pc_ss/lambda_mc)^eta_c;
#id_i = (1 - omega_i)*pinv_ss^eta_i;
#im_i = omega_i*(pinv_ss/lambda_mi)^eta_i;
#cH = ((1 - g_r)*yH - (id_i + im_i)*ik*kH)/(cd_c + cm_c);
#psic = (mu_z - bet*b)/((mu_z - b)*(1 + tau_c)*pc_ss);
#H_ss = ((1 - tau_y)/(1 + tau_w)*w_ss*psic/(lambda_w*A_L*cH))^(1/(1 + sigma_L));
#c_ss = cH*H_ss;
#k_ss = kH*H_ss;
#y_ss = yH*H_ss;
#i_ss = ik*k_ss;
#g_ss = g_r*y_ss;
#psi_ss = psic/c_ss;
#cd_ss = cd_c*c_ss;
#cm_ss = cm_c*c_ss;
#id_ss = id_i*i_ss;
#im_ss = im_i*i_ss;
#ex_ss = cm_ss + im_ss;
#q_ss = (A_q/((1 - tau_k)*psi_ss*(R_ss - 1)))^(1/sigma_q);
#m_ss = nu*w_ss*H_ss + q_ss;
#s_c = lambda_mc*cm_c/pc_ss;
#s_i = lambda_mi*im_i/pinv_ss;
#n_c = cm_c/(cd_c + cm_c);
#n_i = im_i/(id_i + im_i);
#chi_c = eta_c*(s_c - n_c);
#chi_i = eta_i*(s_i - n_i);
#f_d = (1 - xi_d)*(1 - bet*xi_d)/xi_d;
#f_mc = (1 - xi_mc)*(1 - bet*xi_mc)/xi_mc;
#f_mi = (1 - xi_mi)*(1 - bet*xi_mi)/xi_mi;
#f_x = (1 - xi_x)*(1 - bet*xi_x)/xi_x;
#f_e = (1 - xi_e)*(1 - bet*xi_e)/xi_e;
#f_w = (1 - xi_w)*(1 - bet*xi_w)/(xi_w*(1 + sigma_L*lambda_w/(lambda_w - 1)));
#d_k = bet*(1 - delta)/mu_z;
#t_k = tau_k/(1 - tau_k);
#t_y = tau_y/(1 - tau_y);
#t_w = tau_w/(1 + tau_w);
#t_c = tau_c/(1 + tau_c);
#sc_ld = (1 + bet*kappa_d)/f_d;
#sc_lmc = (1 + bet*kappa_mc)/f_mc;
#sc_lmi = (1 + bet*kappa_mi)/f_mi;
#sc_lx = (1 + bet*kappa_x)/f_x;
#sc_zh = 1 + (1 + bet)/f_w;
#sc_ups = mu_z^2*S2*(1 + bet);
#sc_zc = (mu_z^2 + bet*b^2)/((mu_z - b)*(mu_z - bet*b*rho_zc));

v_d = pi_d - kappa_d*pi_d(-1) - (1 - kappa_d)*pibar;
v_mc = pi_mc - kappa_mc*pi_mc(-1) - (1 - kappa_mc)*pibar;
v_mi = pi_mi - kappa_mi*pi_mi(-1) - (1 - kappa_mi)*pibar;
v_x = pi_x - kappa_x*pi_x(-1) - (1 - kappa_x)*pibar;
v_d = bet*v_d(+1) + f_d*(mc_d + sc_ld*ld);
v_mc = bet*v_mc(+1) + f_mc*(mc_mc + sc_lmc*lmc);
v_mi = bet*v_mi(+1) + f_mi*(mc_mi + sc_lmi*lmi);
v_x = bet*v_x(+1) + f_x*(mc_x + sc_lx*lx);
mc_d = alph*rk + (1 - alph)*(w + Rf) - tfp;
rk = w + Rf + H - k + gz;
Rf = nu*R_ss/Rf_ss*R(-1);
mc_mc = -p_f - p_mc;
mc_mi = -p_f - p_mi;
mc_x = p_f - p_x;
v_w = w - w(-1) + pi_d - kappa_w*pi_c(-1) - (1 - kappa_w)*pibar;
v_w = bet*v_w(+1) + f_w*(sigma_L*H - psi_z + t_y*ty + t_w*tw - w + sc_zh*zh);
(mu_z^2 + bet*b^2)*c = b*mu_z*(c(-1) + bet*c(+1) - gz + bet*gz(+1)) - (mu_z - b)*(mu_z - bet*b)*(psi_z + p_c +
    t_c*tc) + (mu_z - b)*sc_zc*(mu_z*zc - bet*b*zc(+1));
psi_z = psi_z(+1) - gz(+1) - pi_d(+1) + (1 - bet*tau_k/mu)*R - t_k*(1 - bet/mu)*tk(+1);
mu_z^2*S2*((inv - inv(-1) + gz) - bet*(inv(+1) - inv + gz(+1))) = Q - p_i + sc_ups*ups;
Q = psi_z(+1) - psi_z - gz(+1) + d_k*Q(+1) + (1 - d_k)*(rk(+1) - t_k*tk(+1));
kbar = (1 - ik)*(kbar(-1) - gz) + ik*(inv + sc_ups*ups);
u = (rk - t_k*tk)/sigma_a;
k = kbar(-1) + u;
R - R_s = (1 - phi_s)*dS(+1) - phi_s*dS - phi_a*a + rp;
c_d = c + eta_c*p_c;
c_m = c - eta_c*(p_mc - p_c);
i_d = inv + eta_i*p_i;
i_m = inv - eta_i*(p_mi - p_i);
ex = y_s + zs - eta_f*p_x;
imp = (cm_ss*c_m + im_ss*i_m)/ex_ss;
y = lambda_d*(tfp + alph*(k - gz) + (1 - alph)*H);
y_ss*y = cd_ss*c_d + id_ss*i_d + g_ss*g + ex_ss*ex + (1 - tau_k)*rk_ss*k_ss/mu_z*u;
a = R_ss/mu*a(-1) + ex_ss*((ex - mc_x) - (imp - p_f));
p_mc = p_mc(-1) + pi_mc - pi_d;
p_mi = p_mi(-1) + pi_mi - pi_d;
p_x = p_x(-1) + pi_x - pi_s;
p_f = p_f(-1) + pi_d - pi_s - dS;
p_c = s_c*p_mc;
p_i = s_i*p_mi;
pi_c = (1 - s_c)*pi_d + s_c*pi_mc;
x = -p_f - p_c;
sigma_q*q = t_k*tk - psi_z - R_ss/(R_ss - 1)*R(-1);
m_ss*m = nu*w_ss*H_ss*(w + H) + q_ss*q;
gm = m - m(-1) + pi_d + gz;
emp - emp(-1) = bet*(emp(+1) - emp) + f_e*(H - emp);
R = rho_R*R(-1) + (1 - rho_R)*(pibar + r_pi*(pi_c(-1) - pibar) + r_y*y(-1) + r_x*x(-1)) + r_dpi*(pi_c - pi_c(-1)) +
    r_dy*(y - y(-1)) + sd_R*e_R;
gz = rho_gz*gz(-1) + sd_gz*e_gz;
tfp = rho_tfp*tfp(-1) + sd_tfp*e_tfp;
ups = rho_ups*ups(-1) + sd_ups*e_ups;
zs = rho_zs*zs(-1) + sd_zs*e_zs;
zc = rho_zc*zc(-1) + sd_zc*e_zc;
zh = rho_zh*zh(-1) + sd_zh*e_zh;
rp = rho_rp*rp(-1) + sd_rp*e_rp;
ld = rho_ld*ld(-1) + sd_ld*e_ld;
lmc = rho_lmc*lmc(-1) + sd_lmc*e_lmc;
lmi = rho_lmi*lmi(-1) + sd_lmi*e_lmi;
lx = rho_lx*lx(-1) + sd_lx*e_lx;
pibar = rho_pibar*pibar(-1) + sd_pibar*e_pibar;
tk = 0.9*tk(-1) + e_tk;
tw = 0.9*tw(-1) + e_tw;
ty = 1.574508*ty(-1) + 0.063984*tc(-1) - 0.039498*g(-1) - 0.646174*ty(-2) + 0.037071*tc(-2) - 0.017812*g(-2) +
    0.132418*e_ty;
tc = 0.036577*ty(-1) + 0.762311*tc(-1) + 0.028616*g(-1) - 0.029465*ty(-2) + 0.211986*tc(-2) - 0.052633*g(-2) +
    0.142992*e_tc;
g = -0.048547*ty(-1) + 0.053786*tc(-1) + 0.562102*g(-1) + 0.105095*ty(-2) - 0.139486*tc(-2) + 0.199290*g(-2) +
    0.414848*e_g;
pi_s = 0.176229*pi_s(-1) + 0.279843*y_s(-1) - 0.208028*R_s(-1) + 0.264370*pi_s(-2) - 0.156559*y_s(-2) +
    0.081247*R_s(-2) + 0.358584*pi_s(-3) + 0.041918*y_s(-3) + 0.239725*R_s(-3) + 0.027420*pi_s(-4) -
    0.056139*y_s(-4) - 0.087750*R_s(-4) + 0.258501*e_pis;
y_s = -0.062804*pi_s(-1) + 1.048208*y_s(-1) + 0.284264*R_s(-1) + 0.153104*pi_s(-2) - 0.130402*y_s(-2) -
    0.578732*R_s(-2) - 0.165318*pi_s(-3) + 0.100930*y_s(-3) + 0.475599*R_s(-3) + 0.135853*pi_s(-4) -
    0.214142*y_s(-4) - 0.281115*R_s(-4) + 0.337480*e_ys;
R_s = 0.321600*pi_s(-1) + 0.132657*y_s(-1) + 0.919272*R_s(-1) + 0.143343*pi_s(-2) - 0.200941*y_s(-2) -
    0.195221*R_s(-2) - 0.096743*pi_s(-3) + 0.168364*y_s(-3) + 0.215159*R_s(-3) - 0.079107*pi_s(-4) -
    0.160620*y_s(-4) - 0.115767*R_s(-4) - 0.025816*e_pis + 0.056745*e_ys + 0.225671*e_Rs;

o_pi = 400*(pi_ss - 1) + 4*pi_ss*pi_d;
o_dw = 100*log(mu_z) + gz + w - w(-1);
o_dc = 100*log(mu_z) + gz + c - c(-1) + chi_c*(p_mc - p_mc(-1));
o_di = 100*log(mu_z) + gz + inv - inv(-1) + chi_i*(p_mi - p_mi(-1));
o_x = x;
o_R = 400*(R_ss - 1) + 4*R_ss*R;
o_E = emp;
o_dy = 100*log(mu_z) + gz + y - y(-1);
o_dex = 100*log(mu_z) + gz + ex - ex(-1);
o_dimp = 100*log(mu_z) + gz + imp - imp(-1);
o_pic = 400*(pi_ss - 1) + 4*pi_ss*(pi_c - chi_c*(pi_mc - pi_d) + t_c*(tc - tc(-1)));
o_pii = 400*(pi_ss - 1) + 4*pi_ss*(pi_d + (s_i - chi_i)*(pi_mi - pi_d));
o_dys = 100*log(mu_z) + gz + y_s - y_s(-1) + zs - zs(-1);
o_pis = 400*(pi_ss - 1) + 4*pi_ss*pi_s;
o_Rs = 400*(R_ss - 1) + 4*R_ss*R_s;
end;

steady_state_model;
o_pi = 400*(mu/mu_z - 1);
o_dw = 100*log(mu_z);
o_dc = 100*log(mu_z);
o_di = 100*log(mu_z);
o_R = 400*((mu - tau_k*bet)/((1 - tau_k)*bet) - 1);
o_dy = 100*log(mu_z);
o_dex = 100*log(mu_z);
o_dimp = 100*log(mu_z);
o_pic = 400*(mu/mu_z - 1);
o_pii = 400*(mu/mu_z - 1);
o_dys = 100*log(mu_z);
o_pis = 400*(mu/mu_z - 1);
o_Rs = 400*((mu - tau_k*bet)/((1 - tau_k)*bet) - 1);
end;

varobs o_pi o_dw o_dc o_di o_x o_R o_E o_dy o_dex o_dimp o_pic o_pii o_dys o_pis o_Rs;

shocks;
var e_gz = 1; var e_tfp = 1; var e_ups = 1; var e_zs = 1; var e_zc = 1; var e_zh = 1; var e_rp = 1; var e_ld = 1;
var e_lmc = 1; var e_lmi = 1; var e_lx = 1; var e_pibar = 1; var e_R = 1; var e_tk = 1; var e_tw = 1;
var e_ty = 1; var e_tc = 1; var e_g = 1; var e_pis = 1; var e_ys = 1; var e_Rs = 1;
var o_dw = 0.1; var o_dc = 0.1; var o_dy = 0.1; var o_pi = 0.2; var o_di = 0.2; var o_x = 0.2; var o_E = 0.2;
var o_dex = 0.2; var o_dimp = 0.2; var o_pic = 0.2; var o_pii = 0.2;
end;

// The inverse gammas are restated by mean and standard deviation; two degrees of freedom make the latter infinite.
estimated_params;
xi_w, 0.697, , , beta_pdf, 0.675, 0.05;
xi_d, 0.883, , , beta_pdf, 0.675, 0.05;
xi_mc, 0.463, , , beta_pdf, 0.5, 0.1;
xi_mi, 0.74, , , beta_pdf, 0.5, 0.1;
xi_x, 0.639, , , beta_pdf, 0.5, 0.1;
xi_e, 0.792, , , beta_pdf, 0.675, 0.1;
kappa_w, 0.516, , , beta_pdf, 0.5, 0.15;
kappa_d, 0.212, , , beta_pdf, 0.5, 0.15;
kappa_mc, 0.161, , , beta_pdf, 0.5, 0.15;
kappa_mi, 0.187, , , beta_pdf, 0.5, 0.15;
kappa_x, 0.139, , , beta_pdf, 0.5, 0.15;
lambda_d_net, 0.168, , , inv_gamma_pdf, 0.43416075273496, inf;
lambda_mc_net, 0.619, , , inv_gamma_pdf, 0.43416075273496, inf;
lambda_mi_net, 0.226, , , inv_gamma_pdf, 0.43416075273496, inf;
S2, 8.732, , , normal_pdf, 7.694, 1.5;
b, 0.69, , , beta_pdf, 0.65, 0.1;
eta_i_net, 0.669, , , inv_gamma_pdf, 0.70062390204974, 0.366232368690419;
eta_f_net, 0.460, , , inv_gamma_pdf, 0.70062390204974, 0.366232368690419;
mu_z, 1.005, , , normal_pdf, 1.006, 0.0005;
tau_k, 0.137, , , beta_pdf, 0.12, 0.05;
tau_w, 0.186, , , beta_pdf, 0.2, 0.05;
phi_a, 0.145, , , inv_gamma_pdf, 0.021708037636748, inf;
rho_gz, 0.723, , , beta_pdf, 0.85, 0.1;
rho_tfp, 0.909, , , beta_pdf, 0.85, 0.1;
rho_ups, 0.75, , , beta_pdf, 0.85, 0.1;
rho_zs, 0.993, , , beta_pdf, 0.85, 0.1;
rho_zc, 0.935, , , beta_pdf, 0.85, 0.1;
rho_zh, 0.675, , , beta_pdf, 0.85, 0.1;
rho_rp, 0.991, , , beta_pdf, 0.85, 0.1;
rho_lmc, 0.978, , , beta_pdf, 0.85, 0.1;
rho_lmi, 0.974, , , beta_pdf, 0.85, 0.1;
rho_lx, 0.894, , , beta_pdf, 0.85, 0.1;
sd_gz, 0.13, , , inv_gamma_pdf, 0.434160752734961, inf;
sd_tfp, 0.452, , , inv_gamma_pdf, 1.51956263457236, inf;
sd_ups, 0.424, , , inv_gamma_pdf, 0.434160752734961, inf;
sd_zs, 0.203, , , inv_gamma_pdf, 0.868321505469921, inf;
sd_zc, 0.151, , , inv_gamma_pdf, 0.434160752734961, inf;
sd_zh, 0.095, , , inv_gamma_pdf, 0.434160752734961, inf;
sd_rp, 0.13, , , inv_gamma_pdf, 0.10854018818374, inf;
sd_ld, 0.13, , , inv_gamma_pdf, 0.651241129102441, inf;
sd_lmc, 2.548, , , inv_gamma_pdf, 0.651241129102441, inf;
sd_lmi, 0.292, , , inv_gamma_pdf, 0.651241129102441, inf;
sd_lx, 0.977, , , inv_gamma_pdf, 0.651241129102441, inf;
sd_R, 0.133, , , inv_gamma_pdf, 0.32562056455122, inf;
sd_pibar, 0.044, , , inv_gamma_pdf, 0.10854018818374, inf;
rho_R, 0.874, , , beta_pdf, 0.8, 0.05;
r_pi, 1.71, , , normal_pdf, 1.7, 0.1;
r_dpi, 0.317, , , normal_pdf, 0.3, 0.1;
r_x, -0.009, , , normal_pdf, 0.0, 0.05;
r_y, 0.078, , , normal_pdf, 0.125, 0.05;
r_dy, 0.116, , , normal_pdf, 0.0625, 0.05;
end;
