"""An ament_python package that pip can install too."""

from glob import glob

from setuptools import find_packages, setup

NAME = "quat_filters"
ROS_PACKAGES = ["sensor-msgs", "geometry-msgs", "nav-msgs", "diagnostic-msgs", "std-srvs", "ament-index-python"]
FORMATS = ["pyulog", "pymavlink", "openpyxl", "scipy", "h5py"]  # PX4, ArduPilot, xlsx, and MATLAB before and from 7.3
HAS_ROS_WHEELS = 'sys_platform == "linux" and platform_machine == "x86_64" and python_version < "3.14"'

setup(
    name=NAME,
    version="0.1.0",
    description="Attitude filters for ROS 2: IMU, magnetometer and GNSS in, orientation and covariance out",
    maintainer="The quat_filters project",
    maintainer_email="quat-filters@example.org",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={"": ["py.typed", "*.html", "*.css", "*.js", "*.xml"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/config/gnss", glob("config/gnss/*.yaml")),
        (f"share/{NAME}/config/vehicles", glob("config/vehicles/*.yaml")),
    ],
    # numerics/ rests on Numba's internals, so raise its cap only to a version on which the tests pass.
    install_requires=["numpy>=1.21", "numba<0.69", "rosbags>=0.11.7", "pyyaml", "matplotlib", "tqdm", "pygeomag>=1.1"],
    extras_require={
        "ros": [f"ros-jazzy-{name}; {HAS_ROS_WHEELS}" for name in ["rclpy[fastrtps]", *ROS_PACKAGES]],
        "formats": FORMATS,
        "test": ["pytest", "pytest-xdist", "hypothesis", "allantools", "ahrs", "playwright", *FORMATS],
        "benchmark": ["vqf", "imufusion", "ahrs"],
        "dev": ["ruff", "mypy", "import-linter", "types-PyYAML", "types-tqdm"],
    },
    entry_points={
        "console_scripts": [
            "quat-filters = quat_filters.cli.main:main",
            "attitude_filter_node = quat_filters.ros.executables:attitude_filter_node",
            "gnss_attitude_node = quat_filters.ros.executables:gnss_attitude_node",
            "sensor_sim_node = quat_filters.ros.executables:sensor_sim_node",
        ]
    },
)
