// A page cannot reach the extension's window, so the runner answers it, and tells a test that listens.
/* global runner */
runner.user = { answer: (params) => runner.call('answerPrompt', params), listeners: new Set() };
