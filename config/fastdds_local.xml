<?xml version="1.0" encoding="UTF-8"?>
<!-- For nodes that are not on a physical robot. fastdds.xml says why the type lookup is off. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="dkf_seek" is_default_profile="true">
    <rtps>
      <propertiesPolicy>
        <properties>
          <property><name>fastdds.type_propagation</name><value>registration_only</value></property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
