export interface ManufacturerData {
  company: number;
  /** Without the two bytes of the company. */
  data: Uint8Array;
}

export interface ServiceData {
  service: string;
  data: Uint8Array;
}

/** The content of an advertisement. UUIDs are canonical. */
export interface AdvertisementData {
  name?: string;
  /** The device marked `name` as only the start of its name. */
  nameIsShortened?: boolean;
  services: string[];
  manufacturerData: ManufacturerData[];
  serviceData: ServiceData[];
  appearance?: number;
  txPower?: number;
  rssi?: number;
  connectable: boolean;
}
