name: colcon

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    name: ${{ matrix.distribution }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distribution: [humble, jazzy, kilted, lyrical, rolling]
    container: ros:${{ matrix.distribution }}-ros-base
    continue-on-error: ${{ matrix.distribution == 'rolling' }}
    env:
      QUAT_FILTERS_REQUIRE_ROS: "1"  # A test that finds no ROS fails instead of skipping.
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
        with:
          path: src/quat_filters
      - name: Install the dependencies
        run: |
          apt-get update
          rosdep update --rosdistro "$ROS_DISTRO"
          rosdep install --from-paths src --ignore-src -y
          apt-get install --yes "ros-$ROS_DISTRO-robot-localization" || true  # Its test skips where it is not released.
      - name: Build
        run: |
          source "/opt/ros/$ROS_DISTRO/setup.bash"
          colcon build
      - name: Test
        run: |
          source install/setup.bash
          colcon test --event-handlers console_direct+ --return-code-on-test-failure
      - name: Test the nodes at length
        run: |
          source install/setup.bash
          cd src/quat_filters && python3 -m pytest -m long test/ros
