from node_programs import serve

serve("MultiThreadedExecutor")
