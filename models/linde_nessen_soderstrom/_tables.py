"""The calibration and the estimates of Lindé, Nessén and Söderström (2004)."""

from .._shared.tables import read_table

CALIBRATED = dict(kappa=0.32, omega_m=0.33, omega_x=0.36, beta=0.99)  # Table 2

# Tables 3 and 4. The ranges are ours, save where the tables mark an estimate as a corner.
TABLE = read_table("""
    name        baseline  modified  all_shocks  lower  upper
    h               0.23      0.88        0.82      0   0.99
    sigma           2.56      1.93        5.00    0.1      5
    eta             0.56      2.04        0.54   0.01     10
    eta_d           6.00     21.00       15.26      6     21
    eta_m          21.00      6.00        6.00      6     21
    theta           0.47      0.43        0.49   0.05    0.7
    gamma_d        63.10    120.76      167.75      0    500
    alpha_d         0.92      0.84       0.001  0.001   0.99
    gamma_m        13.66      4.93        0.18      0    500
    alpha_m         0.77      0.87        0.88  0.001   0.99
    phi             7.12      0.08       0.001  0.001     20
    rho_phi_i          -      0.99        0.91      0   0.99
    phi1_i             -     -0.85       -2.96    -10     10
    phi2_i             -      1.43        2.94    -10     10
    rho_phi_y          -         -        0.99      0   0.99
    phi1_y             -         -       -0.46    -10     10
    phi2_y             -         -        0.46    -10     10
    rho_phi_d          -         -        0.91      0   0.99
    phi1_d             -         -       -5.38    -10     10
    phi2_d             -         -        5.38    -10     10
    sd_i            0.86      0.87        0.87   0.01      3
    rho_y              -         -        0.00      0   0.99
    sd_y               -         -        0.67   0.01      3
    rho_d              -         -        0.00      0   0.99
    sd_d               -         -        0.97   0.01      3
    f0_y            0.17      0.17       -0.12     -2      2
    f1_y           -0.37     -0.20       -0.04     -2      2
    f2_y           -0.47     -0.22       -0.00     -2      2
    f0_d           -0.48      0.18       -0.01     -2      2
    f1_d            0.48      0.19        0.00     -2      2
    f2_d            0.93      0.54        0.95     -2      2
    f1_q            0.30      0.25       -0.04     -2      2
    f2_q           -0.16     -0.15        0.02     -2      2
    f1_m           -0.02      0.04       -0.05     -2      2
    f2_m            0.26      0.11        0.14     -2      2
    f1_i            0.35      0.36        0.19     -1    1.5
    f2_i            0.10      0.10        0.07     -1      1
""")
COLUMNS = ("baseline", "modified", "all_shocks")
# As printed, two columns lie just beyond the edge of determinacy. These values round to the printed ones.
DETERMINATE = {"modified": {"f0_y": 0.174}, "all_shocks": {"f2_d": 0.954}}
