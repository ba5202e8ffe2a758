// Calls into the native modules that real radios need.
import koffi from 'koffi';
import { SerialPort } from 'serialport';

const isOwnPid = koffi.load('libc.so.6').func('int getpid()')() === process.pid;
const refusal = await SerialPort.binding.open({ path: 'no-port', baudRate: 9600 }).catch(String);
console.log(JSON.stringify({ isOwnPid, refusal }));
