"""What `get_physics_control()` returns for the eight cars of the fleet.

The figures are those of CARLA's blueprints, as read from a server and published in
aalaeDev/carla-vehicle-physics-json (MIT, copyright 2025 aalaeDev). Wheelbase and track are the
distances between the wheel positions given there. Of the shift points, which vary a little from
gear to gear, first gear's are kept.
"""

from typing import NamedTuple


class Sheet(NamedTuple):
    mass: float  # kg
    centre_of_mass: tuple  # m forward and up
    wheelbase: float  # m
    track: float  # m
    radius: float  # m
    brake_torque: float  # N·m a wheel
    torque: dict  # rpm to N·m, level beyond both ends
    max_rpm: float
    gears: tuple
    final_ratio: float
    shift_points: tuple = (0.0, 0.0)  # down and up, as shares of `max_rpm`
    shift_time: float = 0.1  # s
    drag_coefficient: float = 0.3
    long_stiffness: float = 3000.0  # kg: times gravity, the force for each unit of slip
    lat_stiffness: float = 20.0  # loads for each radian, on a heavily loaded tyre
    lat_max_load: float = 3.0  # resting loads at which that is reached
    full_throttle_damping: float = 0.15  # N·m·s
    # The rest is the same for all eight.
    engaged_damping: float = 2.0  # N·m·s, with no throttle
    free_damping: float = 0.35  # N·m·s, with no throttle and in neutral
    engine_inertia: float = 1.0  # kg·m²
    clutch: float = 10.0  # N·m·s
    wheel_damping: float = 0.25  # N·m·s
    tyre_friction: float = 3.5
    max_steer: float = 70.0  # degrees, of the inner wheel
    steering: tuple = ((0, 1.0), (20, 0.9), (60, 0.8), (120, 0.7))  # km/h to a share of that


SHEETS = {
    "vehicle.audi.a2": Sheet(
        mass=995,
        centre_of_mass=(0.6, -0.25),
        wheelbase=2.506,
        track=1.430,
        radius=0.33,
        brake_torque=450,
        torque={1000: 250, 1500: 330, 2000: 355, 2500: 380, 4000: 390, 6000: 310, 6300: 280},
        max_rpm=6300,
        gears=(3.45, 2.1, 1.39, 1.03, 0.81),
        final_ratio=3.93,
        shift_points=(0.24, 0.4),
        long_stiffness=2000,
        lat_stiffness=15,
        full_throttle_damping=0.1,
    ),
    "vehicle.dodge.charger_2020": Sheet(
        mass=1920,
        centre_of_mass=(0.1, -0.2),
        wheelbase=3.044,
        track=1.624,
        radius=0.35,
        brake_torque=1000,
        torque={200: 330, 1000: 521, 1500: 626, 2000: 699, 3200: 733, 4700: 763, 6500: 640},
        max_rpm=8000,
        gears=(4.714, 3.143, 2.106, 1.667, 1.285, 1.0, 0.839, 0.667),
        final_ratio=3.08,
        shift_points=(0.19, 0.44),
        full_throttle_damping=0.05,
    ),
    "vehicle.lincoln.mkz_2020": Sheet(
        mass=1696,
        centre_of_mass=(0.3, -0.2),
        wheelbase=2.860,
        track=1.593,
        radius=0.355,
        brake_torque=800,
        torque={1000: 347, 1500: 523, 2000: 606, 3000: 695, 4000: 677, 5300: 607, 6500: 466},
        max_rpm=6500,
        gears=(4.584, 2.964, 1.912, 1.446, 1.0, 0.746),
        final_ratio=3.21,
        shift_points=(0.23, 0.46),
        full_throttle_damping=0.05,
    ),
    "vehicle.mercedes.coupe_2020": Sheet(
        mass=1630,
        centre_of_mass=(0.1, -0.2),
        wheelbase=2.833,
        track=1.598,
        radius=0.3425,
        brake_torque=800,
        torque={1000: 374, 1500: 630, 3000: 630, 5000: 374},
        max_rpm=7500,
        gears=(5.35, 3.24, 2.25, 1.64, 1.21, 1.0, 0.86, 0.72, 0.6),
        final_ratio=2.473,
        shift_points=(0.2, 0.4),
        full_throttle_damping=0.05,
    ),
    "vehicle.mini.cooper_s_2021": Sheet(
        mass=1130,
        centre_of_mass=(0.6, -0.5),
        wheelbase=3.010,
        track=1.796,
        radius=0.375,
        brake_torque=500,
        torque={1000: 306, 1400: 439, 4200: 439, 5000: 363, 6500: 245},
        max_rpm=6500,
        gears=(3.615, 1.952, 1.241, 0.969, 0.806, 0.683),
        final_ratio=3.421,
        shift_points=(0.23, 0.38),
        lat_stiffness=17,
        lat_max_load=1,
    ),
    "vehicle.nissan.patrol": Sheet(
        mass=2355,
        centre_of_mass=(0.3, -0.3),
        wheelbase=2.839,
        track=1.630,
        radius=0.39,
        brake_torque=1300,
        torque={
            1000: 262.2,
            1500: 531.05,
            2500: 881.6,
            3100: 974.7,
            3800: 974.7,
            4700: 897.75,
            5500: 784.7,
            6000: 632.7,
        },
        max_rpm=6000,
        gears=(5.08, 2.804, 1.783, 1.26, 1.0, 0.835),
        final_ratio=4.814,
        shift_points=(0.25, 0.58),
        long_stiffness=4000,
        lat_max_load=5,
    ),
    "vehicle.tesla.model3": Sheet(
        mass=1845,
        centre_of_mass=(0.45, -0.3),
        wheelbase=3.005,
        track=1.667,
        radius=0.37,
        brake_torque=700,
        torque={-9.31: 743, 9000: 743, 9500: 660, 10400: 605, 12500: 528, 15000: 502},
        max_rpm=15000,
        gears=(1.0,),
        final_ratio=9.0,
        shift_time=0.0,
        drag_coefficient=0.15,
    ),
    "vehicle.toyota.prius": Sheet(
        mass=1375,
        centre_of_mass=(0.5, -0.3),
        wheelbase=2.819,
        track=1.629,
        radius=0.37,
        brake_torque=800,
        torque={-9.31: 450, 3000: 450, 3800: 366, 5000: 304},
        max_rpm=5000,
        gears=(1.0,),
        final_ratio=4.17,
        shift_time=0.0,
    ),
}
