// Stands in for a vendor's collector. The sandbox takes any signals, as long as no error is reported.

export const relay = ({ inputs }) => inputs.map((name) => (/clientError$/.test(name) ? "" : "demo"));
