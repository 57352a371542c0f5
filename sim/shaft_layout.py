"""Where things are in the arrays that the shaft plant shares with its compiled kernel."""

# Parameters, reduced to the driven shaft. TORQUE is NaN while the motor follows its curve.
INERTIA, STIFFNESS, DAMPING, SYNCHRONOUS, PEAK, KNEE, START_BOOST, SET_SPEED, TORQUE, HELD_SPEED = range(10)
PARAMETERS = 10

# The state: φ2, φ̇2, φ1 − φ2 and its rate, and the energy supplied and lost so far.
TIME, ANGLE, SPEED, TWIST, TWIST_RATE, SUPPLIED, LOST = range(7)
STATES = 7

# A recorded row is the state and then these.
ACCELERATION, TWIST_ACCELERATION, MOTOR_TORQUE, COUPLING_TORQUE, RESISTANCE = range(7, 12)
COLUMNS = 12
