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

# Table 3's standard errors. That of `eta_m` in the baseline is printed as over 100.
STANDARD_ERRORS = read_table("""
    name        baseline  modified  all_shocks
    h               0.25      0.09        0.05
    sigma           0.87      0.66        1.77
    eta            0.082      0.59        0.02
    eta_d          28.75     39.09      138.75
    eta_m         100.00     12.69       37.43
    theta          0.047      0.09       0.002
    gamma_d        29.84     27.08        9.73
    alpha_d        0.011      0.09        0.11
    gamma_m         4.82      5.37        1.38
    alpha_m         0.11      0.04        0.02
    phi             2.53      0.09       0.001
    rho_phi_i          -      0.00        0.03
    phi1_i             -      0.85        1.60
    phi2_i             -      0.51        1.55
    rho_phi_y          -         -        0.02
    phi1_y             -         -        0.01
    phi2_y             -         -        0.01
    rho_phi_d          -         -        0.02
    phi1_d             -         -        1.39
    phi2_d             -         -        1.34
    rho_y              -         -        0.10
    rho_d              -         -        0.19
""")

# Table 1: the VAR's variance shares in percent, by quarters ahead.
VARIANCE_SHARES = {
    4: read_table("""
    name   demand  supply  policy  other
    y        74.9    10.4     1.6   13.1
    pi_d4     1.9    88.7     0.5    8.9
    i         5.7    19.0    66.5    8.8
    q         9.2    47.9     5.4   37.5
    pi_m4     1.0    35.3     0.9   62.8
"""),
    8: read_table("""
    name   demand  supply  policy  other
    y        44.6    36.7     3.9   14.8
    pi_d4     9.1    71.4     2.1   17.4
    i         5.8    22.2    58.5   13.5
    q        10.1    60.1     5.9   23.9
    pi_m4     0.7    55.6     2.0   41.7
"""),
    20: read_table("""
    name   demand  supply  policy  other
    y        39.0    41.9     4.4   14.7
    pi_d4    12.6    68.1     3.6   15.7
    i         7.0    29.3    50.2   13.5
    q        10.5    59.2     5.9   24.4
    pi_m4     8.0    54.0     3.5   34.5
"""),
}

# Table B.1, in percent, by ISO code.
TRADE_WEIGHTS = dict(
    AUS=0.27, AUT=1.71, BEL=3.55, CAN=1.16, DNK=5.60, FIN=6.69, FRA=7.15, DEU=22.28, GRC=0.27, IRL=0.77
) | dict(ITA=6.05, JPN=5.20, NLD=4.24, NZL=0.14, NOR=5.58, PRT=0.93, ESP=2.48, CHE=2.74, GBR=11.56, USA=11.63)
