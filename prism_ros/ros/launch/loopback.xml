<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS for a simulated fleet. A socket that is bound to loopback can reach no other host. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>prism_loopback</transport_id>
      <type>UDPv4</type>
      <!-- Without multicast, a participant finds only those whose ports it tries. -->
      <maxInitialPeersRange>100</maxInitialPeersRange>
      <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="prism_loopback" is_default_profile="true">
    <rtps>
      <builtin>
        <!-- Any unicast locator turns the default multicast one off. -->
        <metatrafficUnicastLocatorList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></metatrafficUnicastLocatorList>
        <initialPeersList>
          <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
        </initialPeersList>
      </builtin>
      <userTransports><transport_id>prism_loopback</transport_id></userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
