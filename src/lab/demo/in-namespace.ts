// The program that the demo starts in a network namespace of its own.

import { NO_TUN, tunStage } from './demo.js';
import { playCall } from './voice-call.js';

const stage = tunStage();
if (stage === undefined) process.exitCode = NO_TUN;
else process.exitCode = (await playCall(stage, 'native')) ? 0 : 1;
