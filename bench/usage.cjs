// Loaded into each measured process: at its end, writes its CPU time and its peak of memory to descriptor 3.
const { existsSync, readFileSync, writeSync } = require('node:fs');
const { isMainThread } = require('node:worker_threads');

function report() {
  const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
  // On Linux, maxRSS starts at the size of the parent process, which here holds whole feeds.
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  const kib = /VmHWM:\s*(\d+)/.exec(status)?.[1] ?? maxRSS;
  writeSync(3, JSON.stringify({ cpu: (userCPUTime + systemCPUTime) / 1e6, mib: kib / 1024 }));
}

if (isMainThread) process.on('exit', report);
