/* global runner, setup, add_completion_callback */
setup({ output: false, timeout_multiplier: 2 });

add_completion_callback((subtests, harness) => {
  const failures = [...subtests, harness]
    .filter(({ status }) => status !== 0)
    .map((each) => ({ name: each.name ?? 'The harness', message: each.message ?? each.format_status() }));
  runner.call('report', { subtests: subtests.length, failures });
});
