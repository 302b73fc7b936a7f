// The program that the demo starts in a network namespace of its own.

import { NO_TUN, tunGi } from './demo.js';
import { playCall } from './voice-call.js';

const gi = tunGi();
if (gi === undefined) process.exitCode = NO_TUN;
else process.exitCode = (await playCall(gi, 'native')) ? 0 : 1;
