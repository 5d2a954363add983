<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS forgets a peer after 20 s of silence, and finding it again over a lossy link takes seconds.
     With this profile, robots that were apart for up to five minutes talk again at once. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="dkf_seek" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <leaseDuration><sec>300</sec></leaseDuration>
          <leaseAnnouncement><sec>1</sec></leaseAnnouncement>
        </discovery_config>
      </builtin>
      <!-- Fast DDS 3 looks up the types of others in a thread that can crash while nodes start. We need none. -->
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
